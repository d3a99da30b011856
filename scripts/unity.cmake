# Compiles HiGHS in batches of source files, which takes a third of the time.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 30 CACHE STRING "")
