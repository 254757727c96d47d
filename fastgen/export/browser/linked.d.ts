// The constants that link.py puts before the code, and the data that describe.py gives them.

/** GLSL by the name of its file, with includes resolved. */
export const SHADERS: Record<string, string>;
export const MODELS: Model[];
export const PHOTOGRAPH: { name: string; url: string } | null;

export type Pair = [number, number];

/** Base64 of zlib. With `differences`, each row's bytes are less those of the row above. */
export interface PackedArray {
  type: "int8" | "uint8" | "uint16" | "int32" | "float32";
  shape: number[];
  differences: boolean;
  data: string;
}

export interface MapInfo {
  name: string;
  /** 1 to 4: grey, grey and alpha, RGB, RGBA. */
  channels: number;
  depth: number;
  /** Where a normal map's green points: up for "gl", down for "dx". */
  normals: "gl" | "dx" | null;
}

export interface Model {
  name: string;
  kind: string;
  maps: MapInfo[];
  /** For lighting: the map and the RGBA channel that hold "roughness" and its like. */
  roles: Record<string, Pair>;
  arrays: Record<string, PackedArray>;
  /** The lattice's steps, one pair for each direction. */
  steps: Pair[] | null;
  /** In the pixels that are drawn: cells per pixel, and shifts. One pair for each direction. */
  lattice: { frequencies: Pair[]; vectors: Pair[] } | null;
  program?: Operation[];
  mosaic?: MosaicSpec;
}

/** As in fastgen/model/operations.py. Inputs are indices into the program; tensors name arrays. */
export type Operation = { level: number; channels: number; inputs: number[]; margin: number } & (
  | { kind: "Noise"; stream: number; impulses: number[] }
  | { kind: "Pattern"; table: string }
  | { kind: "CellNoise"; owners: string }
  | { kind: "Convolve"; weight: string; bias: string; activation: string }
  | { kind: "Resample"; mode: "linear" | "repeat" | "zeros" | "shuffle" | "decimate" | "mean" }
  | { kind: "HighPass" }
  | { kind: "Concatenate" }
  | { kind: "Add" }
  | { kind: "Modulate" }
  | { kind: "Pixels" }
);

/** As in fastgen/model/mosaic/spec.py. */
export interface CorrectionSpec {
  level: number;
  passes: number;
  gain: number;
  shift: number;
  seam_cost: number;
  penalty_cost: number;
  jumps: number;
  jump_level: number;
}

/** As in fastgen/model/mosaic/spec.py, with the `vectors` of the lattice's `Phases`. */
export interface MosaicSpec {
  size: Pair;
  working_size: Pair;
  working_level: number;
  start_level: number;
  periodic: [boolean, boolean];
  fixed_axis: number | null;
  wraps: [Pair, Pair];
  corrections: CorrectionSpec[];
  overlap_cost: number;
  merging: number;
  unit_level: number | null;
  unit_reach: number;
  blends: boolean;
  feather: number;
  vectors: Pair[] | null;
}
