import protobuf, { type INamespace, type IType, type Root, type Service, type Type } from 'protobufjs/light.js';

// Temporal's protocol has a thousand messages, and a job uses about a tenth. This goes into the bundled SDK, with the
// version of protobufjs that it was tested on, since it relies on how that resolves the features of a syntax.

interface Internals {
  _needsRecursiveFeatureResolution: boolean;
  _resolveFeaturesRecursive(edition: string): void;
}

const members = ['fields', 'oneofs', 'fieldsArray', 'oneofsArray', 'fieldsById'] as const;

/**
 * @param skeleton the protocol, with no fields in its messages
 * @param contents by the full name of a message, its `fields` and `oneofs` as JSON
 */
export function lazyRoot(skeleton: INamespace, contents: Record<string, string>): Root {
  const root = new protobuf.Root().addJSON(skeleton.nested ?? {}) as Root;
  resolveFeatures(root);
  const visit = (namespace: protobuf.NamespaceBase, path: string): void => {
    for (const member of namespace.nestedArray) {
      const name = `${path}.${member.name}`;
      if (member instanceof protobuf.Namespace) visit(member, name);
      if (member instanceof protobuf.Type) fillOnUse(member, contents[name] as string);
      if (member instanceof protobuf.Service) member.create = resolvingOnUse(member);
    }
  };
  visit(root, '');
  return root;
}

function fillOnUse(type: Type, content: string): void {
  const fill = (): Type => {
    for (const member of members) Reflect.deleteProperty(type, member);
    Object.assign(type, { fields: {}, oneofs: undefined, _fieldsArray: null, _oneofsArray: null, _fieldsById: null });
    const { fields, oneofs = {} }: IType = JSON.parse(content);
    for (const [name, field] of Object.entries(fields)) {
      type.add(('keyType' in field ? protobuf.MapField : protobuf.Field).fromJSON(name, field as protobuf.IMapField));
    }
    for (const [name, oneof] of Object.entries(oneofs)) type.add(protobuf.OneOf.fromJSON(name, oneof));
    resolveFeatures(type);
    return type;
  };
  for (const member of members) Object.defineProperty(type, member, { configurable: true, get: () => fill()[member] });
}

function resolveFeatures(namespace: Root | Type): void {
  const internals = namespace as unknown as Internals;
  internals._needsRecursiveFeatureResolution = true;
  internals._resolveFeaturesRecursive('proto3');
}

/** The library's own `create` would build the request and the response of every call. */
function resolvingOnUse(service: Service): Service['create'] {
  return (implementation, requestDelimited, responseDelimited) => {
    const calls = service.methodsArray.map((method) => [
      protobuf.util.lcFirst(method.name),
      function (this: protobuf.rpc.Service, request: object, callback: () => void): unknown {
        method.resolve();
        const [sent, received] = [method.resolvedRequestType?.ctor, method.resolvedResponseType?.ctor];
        return Reflect.apply(protobuf.rpc.Service.prototype.rpcCall, this, [method, sent, received, request, callback]);
      },
    ]);
    const client = new protobuf.rpc.Service(implementation, requestDelimited, responseDelimited);
    return Object.assign(client, Object.fromEntries(calls));
  };
}
