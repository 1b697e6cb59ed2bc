import { createRequire } from 'node:module';
import { join } from 'node:path';

// Temporal Cloud's own API, and what only describes the protocol to other tools.
const unused = /^\.(temporal\.api\.(cloud|protometa)|grpc\.gateway|google\.api|nexusannotations)$/;
const describesProtocols = (member) => member.parent.fullName === '.google.protobuf' && member.toJSON().edition;

/** The SDK's description of its protocol, as the arguments of `lazyRoot`. */
export function splitProtocol(root) {
  const contents = {};
  const mapped = (members, convert) => Object.fromEntries(members.map((member) => [member.name, convert(member)]));
  // A full name is found without looking into other messages.
  const fieldOf = (field) => ({ ...field.toJSON(), type: field.resolve().resolvedType?.fullName ?? field.type });
  const skeletonOf = (member) => {
    const { fields, oneofs, methods, nested, options, ...rest } = member.toJSON();
    if (fields) contents[member.fullName] = JSON.stringify({ fields: mapped(member.fieldsArray, fieldOf), oneofs });
    const kept = member.nestedArray?.filter((inner) => !unused.test(inner.fullName) && !describesProtocols(inner));
    return {
      ...rest,
      options: fields || rest.values ? options : undefined,
      fields: fields && {},
      methods: methods && mapped(member.methodsArray, callOf),
      nested: nested && mapped(kept, skeletonOf),
    };
  };
  return [skeletonOf(root), contents];
}

function callOf(method) {
  const { requestStream, responseStream, resolvedRequestType, resolvedResponseType } = method.resolve();
  return {
    requestType: resolvedRequestType.fullName,
    responseType: resolvedResponseType.fullName,
    requestStream,
    responseStream,
  };
}

/** A module to stand in for the one in `file`. */
export function lazyProtocol(file) {
  const given = JSON.stringify(splitProtocol(createRequire(import.meta.url)(file)));
  const library = join(import.meta.dirname, '../cli/packages/lazy-protocol.ts');
  return `module.exports = require(${JSON.stringify(library)}).lazyRoot(...JSON.parse(${JSON.stringify(given)}));`;
}
