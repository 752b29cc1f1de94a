"""A small store from each released schema, which every later version must open. Never edit one."""
