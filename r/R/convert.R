# Values and conditions, on their way between R and Python.

fail <- function(message, class = NULL, ...) {
  stop(errorCondition(message, ..., class = c(class, "baranov_error")))
}

refuse <- function(message, faults = message) fail(message, "baranov_input_error", faults = faults)

caution <- function(message, class = NULL) {
  warning(warningCondition(message, class = c(class, "baranov_warning")))
}

# Calls `name` on `target` with the values in `...`, and with named `options`, of which NULL ones are left out.
call_python <- function(target, name, ..., options = list()) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("further arguments must be given by name")
  }
  options <- dictionary(Filter(Negate(is.null), options))
  outcome <- reticulate::py_to_r(bridge()$call(target, name, to_python(list(...)), options))
  for (i in seq_along(outcome$warnings)) {
    caution(outcome$warnings[[i]], if (outcome$of_input[[i]]) "baranov_input_warning")
  }
  if (!is.null(outcome$faults)) refuse(outcome$error, outcome$faults)
  if (!is.null(outcome$error)) fail(outcome$error)
  from_python(outcome$value)
}

call_baranov <- function(name, ...) call_python(bridge()$bv, name, ...)

call_bridge <- function(name, ...) call_python(bridge(), name, ...)

# Named values become dictionaries, and whole numbers integers. One value is a scalar, unless it is in list() or I().
to_python <- function(x) {
  if (is.null(x) || is.function(x) || inherits(x, "python.builtin.object")) {
    x
  } else if (inherits(x, "baranov_object")) {
    python_of(x)
  } else if (is.data.frame(x) || is.matrix(x)) {
    table_to_python(x)
  } else if (!is.null(names(x))) {
    dictionary(as.list(x))
  } else if (is.list(x) || length(x) != 1 || inherits(x, "AsIs")) {
    lapply(unclass(as.list(x)), to_python)
  } else if (is.na(x)) {
    refuse("a setting or an argument cannot be NA; leave it out, or give NULL")
  } else if (is.numeric(x) && x == round(x) && abs(x) <= .Machine$integer.max) {
    as.integer(x)
  } else if (is.numeric(x) || is.logical(x)) {
    x
  } else {
    enc2utf8(as.character(x))
  }
}

dictionary <- function(x) {
  keys <- enc2utf8(as.character(names(x)))
  if (length(keys) != length(x) || !all(nzchar(keys))) refuse("every element of this list needs a name")
  if (anyDuplicated(keys)) refuse(paste0("'", keys[anyDuplicated(keys)], "' is given twice"))
  bridge() # Otherwise reticulate would start a Python of its own choosing.
  reticulate::py_dict(as.list(keys), lapply(unname(x), to_python), convert = FALSE)
}

table_to_python <- function(x) {
  if (is.matrix(x) && (is.null(rownames(x)) || is.null(colnames(x)))) {
    refuse("a matrix needs years and ages as its row and column names")
  }
  labels <- if (is.matrix(x) || .row_names_info(x) > 0) as.list(rownames(x))
  x <- as.data.frame(unclass_matrix(x), optional = TRUE)
  columns <- lapply(unname(as.list(x)), function(column) {
    if (is.list(column) || length(column) != nrow(x)) refuse("a table's columns must be plain vectors")
    text <- function() ifelse(is.na(column), "", enc2utf8(as.character(column)))
    as.list(if (is.numeric(column)) as.double(column) else text())
  })
  bridge()$frame(as.list(enc2utf8(names(x))), columns, labels)
}

# A matrix from xtabs() would otherwise become a long table with other names.
unclass_matrix <- function(x) if (is.matrix(x)) unclass(x) else x

from_python <- function(x) {
  if (!is.list(x) || is.object(x)) {
    x
  } else if (identical(names(x), ".columns")) {
    list2DF(lapply(x$.columns, column_from_python))
  } else {
    lapply(x, from_python)
  }
}

column_from_python <- function(column) {
  values <- as.vector(column$values)
  if (column$kind == "character") {
    return(c(NA_character_, unlist(column$levels))[values + 1])
  }
  as.vector(replace(values, is.nan(values), NA), column$kind)
}

wrap <- function(python, kind, fields = list()) {
  structure(fields, python = python, class = c(paste0("baranov_", kind), "baranov_object"))
}

# The Python object behind one of ours, which must be of one of the `kinds` if any are given.
python_of <- function(x, kinds = "object") {
  if (!inherits(x, paste0("baranov_", kinds))) {
    made_by <- c(assessment = "an assessment, from bv_load()", run = "a run, from bv_fit() or bv_open()")
    refuse(paste("this needs", c(made_by, findings = "the result of a check or of advice")[[kinds[1]]]))
  }
  if (reticulate::py_is_null_xptr(attr(x, "python"))) {
    refuse("this object belongs to an earlier R session; keep a run with bv_save(), and reopen it with bv_open()")
  }
  attr(x, "python")
}

one_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) refuse("a path or a name must be one string")
  path.expand(unname(path))
}
