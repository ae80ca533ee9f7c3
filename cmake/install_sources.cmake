# Installs a folder's files, without those whose path inside it matches the regular expression `excluded`.
# They are listed here because colcon's --symlink-install gives the patterns of install(DIRECTORY) another meaning.
function(install_sources folder destination excluded)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/${folder}" "${folder}/*")
  list(FILTER files EXCLUDE REGEX "(^|/)__pycache__/")
  if(excluded)
    list(FILTER files EXCLUDE REGEX "${excluded}")
  endif()
  foreach(file IN LISTS files)
    get_filename_component(inner "${folder}/${file}" DIRECTORY)
    install(FILES "${folder}/${file}" DESTINATION "${destination}/${inner}")
  endforeach()
endfunction()
