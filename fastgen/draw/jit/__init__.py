"""A small compiler: kernels are traced in Python, built by LLVM and run on several threads."""
