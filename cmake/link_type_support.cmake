# ROS 2 opens a middleware's type support by bare file name, which finds a library only if it is on LD_LIBRARY_PATH or
# already loaded. pip cannot extend that path, so the libraries sit beside the Python extension and are loaded with it.
set(dispatcher ${PROJECT_NAME}__rosidl_typesupport_c)
foreach(middleware fastrtps introspection)
  set(type_support ${PROJECT_NAME}__rosidl_typesupport_${middleware}_c)
  if(TARGET ${type_support})
    set_property(TARGET ${dispatcher} APPEND PROPERTY LINK_LIBRARIES ${type_support})
  endif()
endforeach()
target_link_options(${dispatcher} PRIVATE LINKER:--no-as-needed)
