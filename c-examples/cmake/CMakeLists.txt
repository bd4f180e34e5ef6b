cmake_minimum_required(VERSION 3.16)
project(srfc_example CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(srfc 0.1 REQUIRED)

add_executable(example main.cpp)
target_link_libraries(example PRIVATE srfc::srfc)

add_executable(example_static main.cpp)
target_link_libraries(example_static PRIVATE srfc::static)
