// Usage: FILE... Writes the reports of Khronos's validator to standard output, as one JSON list.
import { readFileSync } from "node:fs";
import process from "node:process";
import { validateBytes } from "gltf-validator";

const reports = [];
for (const path of process.argv.slice(2)) {
  reports.push(await validateBytes(new Uint8Array(readFileSync(path))));
}
process.stdout.write(JSON.stringify(reports));
