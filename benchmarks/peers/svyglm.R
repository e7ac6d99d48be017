# Rscript svyglm.R FILE. From the file to a fit. Prints the first factor's coefficients and then their errors, as JSON.
suppressMessages(library(survey))
rows <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
design <- svydesign(ids = ~psu, strata = ~stratum, weights = ~weight, data = rows, nest = TRUE)
fit <- svyglm(reformulate(grep("^f[0-9]", names(rows), value = TRUE), "y"), design)
first <- startsWith(names(coef(fit)), "f0")
cat("[", paste(format(c(coef(fit)[first], SE(fit)[first]), digits = 15), collapse = ","), "]")
