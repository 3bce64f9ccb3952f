cmake_minimum_required(VERSION 3.16)
project(cav_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# Not under BUILD_TESTING, which also asks for linters that ROS's wheels lack.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
enable_testing()
add_test(NAME messages COMMAND Python3::Interpreter -m pytest -p no:cacheprovider "${CMAKE_CURRENT_SOURCE_DIR}/test")

ament_export_dependencies(rosidl_default_runtime)
ament_package()
