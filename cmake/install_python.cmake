# The message generator has already installed a Python package of this name, and ament allows that only once.
# The sources go in beside it, without whatever an editable pip install has generated among them.
install(
  DIRECTORY ${PROJECT_NAME}/
  DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE
  PATTERN "*.so" EXCLUDE
  PATTERN message_build.json EXCLUDE
  PATTERN "${PROJECT_NAME}/__init__.py" EXCLUDE
  PATTERN "${PROJECT_NAME}/msg" EXCLUDE
  PATTERN "${PROJECT_NAME}/srv" EXCLUDE
)

function(install_executable name module function destination)
  configure_file(cmake/executable.py.in executables/${name} @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()

install_executable(mode-detector mode_detector.cli.main main bin)
install_executable(detector_node mode_detector.nodes.executables detector_node lib/${PROJECT_NAME})
install_executable(supervisor_node mode_detector.nodes.executables supervisor_node lib/${PROJECT_NAME})
