// Usage: MODEL INPUTS_AS_JSON... Writes each image's float32 bytes to standard output.
import { readFileSync } from "node:fs";
import process from "node:process";
import { env, InferenceSession, Tensor } from "onnxruntime-web";

const [path, ...requests] = process.argv.slice(2);
env.wasm.numThreads = 1;
// This mode skips planning the reuse of buffers, which takes seconds for so many nodes.
const options = { executionMode: "parallel" };
const session = await InferenceSession.create(readFileSync(path), options);
for (const request of requests) {
  const { seed, origin, size, period } = JSON.parse(request);
  const { image } = await session.run({
    seed: new Tensor("int32", [seed | 0], []),
    origin: new Tensor("int32", origin),
    size: new Tensor("int32", size),
    period: new Tensor("int32", period),
  });
  process.stdout.write(new Uint8Array(image.data.buffer));
}
