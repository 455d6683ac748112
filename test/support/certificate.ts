import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

// Node cannot make a certificate, and the tests may need nothing but Node. So this writes the least X.509 that will do.

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const ED25519 = sequence(der(0x06, [43, 101, 112]));
const COMMON_NAME = der(0x06, [85, 4, 3]);

/** A fresh self-signed certificate for `localhost`, and its key, as PEM. */
export function localCertificate() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, 'localhost'))));
  const validity = sequence(der(0x17, '200101000000Z'), der(0x18, '99991231235959Z'));
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(der(0x02, [1]), ED25519, name, validity, name, spki);
  const certificate = sequence(signed, ED25519, der(0x03, [0], sign(null, signed, privateKey)));
  return {
    cert: new X509Certificate(certificate).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}
