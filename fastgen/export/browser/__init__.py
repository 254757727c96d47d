"""The WebGL2 back end: a model as data, linked with the runtime that draws it."""
