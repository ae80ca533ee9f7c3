include(cmake/install_sources.cmake)

# The message generator has already installed a Python package of this name, and ament allows that only once.
# The sources go in beside it, without whatever an editable pip install has generated among them.
install_sources(${PROJECT_NAME} ${PYTHON_INSTALL_DIR} "^(msg/|srv/|__init__\\.py$|message_build\\.json$)|\\.so$")
install_sources(config share/${PROJECT_NAME} "")
install_sources(launch share/${PROJECT_NAME} "")

function(install_executable name module function destination)
  configure_file(cmake/executable.py.in executables/${name} @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()

install_executable(mode-detector mode_detector.cli.main main bin)
install_executable(detector_node mode_detector.nodes.executables detector_node lib/${PROJECT_NAME})
install_executable(supervisor_node mode_detector.nodes.executables supervisor_node lib/${PROJECT_NAME})
