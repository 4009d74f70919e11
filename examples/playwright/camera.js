// Gives each test a `camera`, which directs the camera of this worker's browser.
const {execFileSync} = require("node:child_process");
const base = require("@playwright/test");

function cscam(...words) {
  execFileSync("cscam", [...words, "--to", `playwright-${process.pid}`]);
}

exports.expect = base.expect;
exports.test = base.test.extend({
  // It names `browser`, because the camera exists only once the browser has started.
  camera: [async ({browser}, use) => {
    await use({
      show: (source, ...options) => cscam("show", source, ...options),
      simulate: (state) => cscam("simulate", state),
    });
    cscam("show", "--reset");
  }, {auto: true}],
});
