// A walk over endless ground in three.js. docs/browser.md says how to start it.

import * as THREE from "three";
import { createGround, REACH } from "./ground.js";

const SKY = 0xcfdbe6;
const EYE_HEIGHT = 1.2;
const [METRES_PER_SECOND, RADIANS_PER_SECOND] = [2, 1.5];

const renderer = new THREE.WebGLRenderer();
const canvas = document.body.appendChild(renderer.domElement);
const camera = new THREE.PerspectiveCamera(50, 1, 0.1, 2 * REACH);
camera.position.y = EYE_HEIGHT;
camera.rotation.set(-0.5, 0.4, 0, "YXZ");

const ground = await createGround(renderer);
const sun = new THREE.DirectionalLight(0xfff1dc, 2.6);
sun.position.set(3, 2.5, -2);
const scene = new THREE.Scene().add(
  ground.mesh,
  sun,
  new THREE.HemisphereLight(SKY, 0x404040, 1.4),
);
scene.background = new THREE.Color(SKY);
// Fog goes by depth, so it must end before the corners of the view leave the ground.
scene.fog = new THREE.Fog(SKY, 0.45 * REACH, 0.85 * REACH);

let changed = true;

/**
 * @param {number} metres forwards
 * @param {number} radians to the left
 */
function walk(metres, radians) {
  camera.rotation.y += radians;
  camera.position.x -= metres * Math.sin(camera.rotation.y);
  camera.position.z -= metres * Math.cos(camera.rotation.y);
  changed ||= Boolean(metres || radians);
}

function fitWindow() {
  renderer.setSize(innerWidth * devicePixelRatio, innerHeight * devicePixelRatio, false);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
  changed = true;
}

const pressed = new Set();
addEventListener("keydown", ({ key }) => pressed.add(key));
addEventListener("keyup", ({ key }) => pressed.delete(key));
addEventListener("blur", () => pressed.clear());
addEventListener("resize", fitWindow);
canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
  if (buttons) walk(movementY / 200, movementX / 500);
});

const timer = new THREE.Timer();
fitWindow();
renderer.setAnimationLoop(() => {
  const seconds = Math.min(timer.update().getDelta(), 0.1);
  /** @type {(more: string, less: string) => number} */
  const held = (more, less) => seconds * (Number(pressed.has(more)) - Number(pressed.has(less)));
  walk(
    METRES_PER_SECOND * held("ArrowUp", "ArrowDown"),
    RADIANS_PER_SECOND * held("ArrowLeft", "ArrowRight"),
  );
  const drawing = ground.follow(camera.position);
  if (drawing || changed) renderer.render(scene, camera);
  changed = false;
  canvas.ariaBusy = String(drawing);
});
