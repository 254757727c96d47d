// The exporter writes these into three.mjs.
declare const PICTURES: Record<string, URL>;
declare const MOSAIC: {
  name: string;
  has_alpha: boolean;
  kinds: string[];
  lookup: string[];
  surface: string[];
};
