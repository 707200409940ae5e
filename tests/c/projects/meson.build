# The examples, as a Meson project would build them.
project('examples', 'c', 'fortran')

executable('balance', '../../../examples/balance.c', dependencies: dependency('strictbal'))

lapack = meson.get_compiler('fortran').find_library('lapack')
executable('eigenvalues', '../../../examples/eigenvalues.f90',
  dependencies: [dependency('strictbal_lapack'), lapack])
