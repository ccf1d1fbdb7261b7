cmake_minimum_required(VERSION 3.22)
project(own_agent CXX)

find_package(twirl 1.1 REQUIRED)

add_executable(own_agent main.cpp)
target_link_libraries(own_agent PRIVATE twirl::twirl)
