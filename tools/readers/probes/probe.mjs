// Opens keys with Node's crypto and tls modules. programs.py describes the protocol.
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { Duplex, PassThrough } from "node:stream";
import { TLSSocket, connect, createSecureContext } from "node:tls";

function openKey(key, format, passphrase) {
  // DER has no label to say which of the two it is.
  const open = (type) => createPrivateKey({ key, format, type, passphrase });
  let opened;
  try {
    opened = open("pkcs8");
  } catch (refusal) {
    if (format === "pem" || passphrase) throw refusal;
    opened = open("pkcs1");
  }
  return Buffer.from(opened.export({ format: "jwk" }).n, "base64url").toString("hex");
}

// Node never hands over the key of a PKCS#12 file. A handshake, in memory, shows that it has it.
async function openStore(pfx, passphrase) {
  const secureContext = createSecureContext({ pfx, passphrase });
  const [up, down] = [new PassThrough(), new PassThrough()];
  const end = (readable, writable) => Duplex.from({ readable, writable }).on("error", () => {});
  const server = new TLSSocket(end(up, down), { isServer: true, secureContext });
  const client = connect({ socket: end(down, up), rejectUnauthorized: false });
  server.on("error", (error) => client.destroy(error));
  await once(client, "secureConnect");
  return client.getPeerCertificate().modulus;
}

console.log(process.versions.node);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
for await (const path of lines) {
  const passphrase = (await lines.next()).value || undefined;
  const [data, format] = [readFileSync(path), path.slice(-3)];
  try {
    const isStore = format === "p12";
    console.log(isStore ? await openStore(data, passphrase) : openKey(data, format, passphrase));
  } catch (refusal) {
    console.log("refused", JSON.stringify(refusal.message));
  }
}
