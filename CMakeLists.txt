cmake_minimum_required(VERSION 3.20)
project(mode_detector)

option(MESSAGES_FOR_PIP "Build only the messages, as a self-contained part of the Python package" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/ActiveMode.msg
  msg/Alarm.msg
  msg/ModeEstimate.msg
  msg/Residual.msg
  srv/ForceMode.srv
  DEPENDENCIES builtin_interfaces std_msgs
)

include(cmake/drop_missing_includes.cmake)
drop_missing_includes()

if(MESSAGES_FOR_PIP)
  include(cmake/link_type_support.cmake)
else()
  include(cmake/install_python.cmake)
  include(CTest)
  if(BUILD_TESTING)
    # The tests that show that the installation works; scripts/test runs all of them.
    # They run in the build folder, since in the source folder the package would hide its generated messages.
    add_test(
      NAME nodes
      COMMAND Python3::Interpreter -m pytest -p no:cacheprovider
        ${PROJECT_SOURCE_DIR}/test/nodes/test_launch.py ${PROJECT_SOURCE_DIR}/test/nodes/test_whole_path.py
        --junit-xml=${PROJECT_BINARY_DIR}/test_results/${PROJECT_NAME}/nodes.xunit.xml
      WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
    )
    set_tests_properties(nodes PROPERTIES TIMEOUT 1200)
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
