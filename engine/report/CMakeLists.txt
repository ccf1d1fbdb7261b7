find_file(TWIRL_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js REQUIRED
          DOC "Chart.js 3, from Debian's libjs-chart.js")

twirl_stage(report AFTER twirl_stats)

# The page is compiled in, so that neither the program nor a report needs any other file.
function(twirl_read_files variable)
  set(text "")
  foreach(path ${ARGN})
    file(READ ${path} part)
    string(APPEND text "${part}\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  endforeach()
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

twirl_read_files(library ${TWIRL_CHART_JS})
twirl_read_files(style page/report.css)
twirl_read_files(scripts page/common.js page/board.js page/maps.js page/study.js page/scale.js
                 page/main.js)
twirl_read_files(page page/report.html)
string(CONFIGURE "${page}" page @ONLY)
configure_file(page_template.cpp.in page_template.cpp @ONLY)
target_sources(twirl_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_template.cpp)
