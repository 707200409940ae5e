# The examples, as a CMake project would build them. LAPACK is named first, which must not matter.
cmake_minimum_required(VERSION 3.18)
project(examples C Fortran)
set(examples "${PROJECT_SOURCE_DIR}/../../../examples")

find_package(strictbal 0.1 REQUIRED)
add_executable(balance "${examples}/balance.c")
target_link_libraries(balance strictbal::strictbal)
add_executable(lite ../lite_calls.c)
target_link_libraries(lite strictbal::lite)
add_executable(eigenvalues "${examples}/eigenvalues.f90")
target_link_libraries(eigenvalues lapack strictbal::strictbal_lapack)

find_package(PkgConfig REQUIRED)
pkg_check_modules(stand_in REQUIRED IMPORTED_TARGET strictbal_lapack)
add_executable(eigenvalues_by_pkg_config "${examples}/eigenvalues.f90")
target_link_libraries(eigenvalues_by_pkg_config lapack PkgConfig::stand_in)
