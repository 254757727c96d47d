// A walk over a terrain in three.js. docs/engines.md says how to start it.

import * as THREE from "three";
import { createGround, heightAt, SIDE } from "./ground.js";

const SKY = 0xcfdbe6;
const [EYE_HEIGHT, FAR_HEIGHT] = [1.7, 60];
const [METRES_PER_SECOND, RADIANS_PER_SECOND] = [2, 1.5];

const renderer = new THREE.WebGLRenderer();
const canvas = document.body.appendChild(renderer.domElement);
const camera = new THREE.PerspectiveCamera(50, 1, 0.1, 2 * SIDE);
camera.position.z = 2;
camera.rotation.set(0, 0.4, 0, "YXZ");

const sun = new THREE.DirectionalLight(0xfff1dc, 2.6);
sun.position.set(3, 2.5, 2);
const scene = new THREE.Scene().add(
  await createGround(),
  sun,
  new THREE.HemisphereLight(SKY, 0x404040, 1.4),
);
scene.background = new THREE.Color(SKY);
scene.fog = new THREE.Fog(SKY, 0.3 * SIDE, 0.7 * SIDE);

let [changed, far] = [true, false];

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
addEventListener("keydown", ({ key }) => key === "f" && ([changed, far] = [true, !far]));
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
  if (!changed) return;
  const { x, z } = camera.position;
  camera.position.y = heightAt(x, z) + (far ? FAR_HEIGHT : EYE_HEIGHT);
  camera.rotation.x = far ? -1.1 : -0.2;
  renderer.render(scene, camera);
  canvas.classList.toggle("far", far);
  canvas.ariaBusy = "false";
  changed = false;
});
