export { messageOf } from '../../common/errors.js';
export type { Endpoint, RpcHeaders } from './endpoint.js';
export { asRpcError, type Fault, isRefusal, RpcError, resultOf, UpstreamError } from './errors.js';
export { isObject, type JsonObject } from './json.js';
export { redact } from './redact.js';
export { type Call, codeOf, Rpc, type RpcOptions, unwrap } from './rpc.js';
export { Socket } from './socket.js';
export { isSocketUrl, labelOf } from './urls.js';
export { isHash, readBigInt, readHash, readList, readNumber, readObject, toQuantity } from './values.js';
