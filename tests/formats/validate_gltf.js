// node validate_gltf.js VALIDATOR FILE...: prints, for each file, the codes of its errors.
const fs = require("fs");
const path = require("path");
const [, , home, ...files] = process.argv;
const validator = require(home);

async function errorsOf(file) {
  const report = await validator.validateBytes(new Uint8Array(fs.readFileSync(file)), {
    maxIssues: 0,
    externalResourceFunction: async (uri) =>
      new Uint8Array(fs.readFileSync(path.join(path.dirname(file), decodeURIComponent(uri)))),
  });
  return report.issues.messages.filter((each) => each.severity === 0).map((each) => each.code);
}

Promise.all(files.map(errorsOf)).then((all) => console.log(JSON.stringify(all)));
