# Every setting at its default; `fastgen recipe` prints them.
