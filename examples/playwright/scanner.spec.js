const {execFileSync} = require("node:child_process");
const {test, expect} = require("./camera");

function qrCode(text) {
  const file = test.info().outputPath(`${text}.png`);
  execFileSync("qrencode", ["--output", file, text]);
  return file;
}

test.beforeEach(({page}) => page.goto(`file://${__dirname}/scanner.html`));

test("it scans one code and then another", async ({page, camera}) => {
  camera.show(qrCode("first ticket"));
  await page.getByRole("button").click();
  await expect(page.locator("#code")).toHaveText("first ticket");

  camera.show(qrCode("second ticket"));
  await expect(page.locator("#code")).toHaveText("second ticket");
});

test("it notices when the camera is unplugged", async ({page, camera}) => {
  await page.getByRole("button").click();
  await expect(page.locator("#state")).toHaveText("scanning");

  camera.simulate("unplugged");
  await expect(page.locator("#state")).toHaveText("ended");
});

test("it reports a busy camera, and can try again", async ({page, camera}) => {
  camera.simulate("busy");
  await page.getByRole("button").click();
  await expect(page.locator("#state")).toHaveText("NotReadableError");

  camera.simulate("normal");
  await page.getByRole("button").click();
  await expect(page.locator("#state")).toHaveText("scanning");
});
