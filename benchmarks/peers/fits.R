# Rscript fits.R MODEL FILE REPEATS. Prints the median seconds of the fit alone, then the factors' coefficients.
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[2], stringsAsFactors = TRUE)
factors <- grep("^f[0-9]", names(rows), value = TRUE)
if (arguments[1] == "survreg") library(survival)
if (arguments[1] == "clm") {
  library(ordinal)
  rows$bracket <- factor(rows$bracket, ordered = TRUE)
}
fit <- switch(arguments[1],
  lm = function() summary(lm(reformulate(factors, "y"), rows))$coefficients[-1, 1],
  survreg = function() {
    model <- reformulate(factors, quote(Surv(lower, upper, type = "interval2")))
    coef(survreg(model, rows, weights = count, dist = "gaussian"))[-1]
  },
  clm = function() clm(reformulate(factors, "bracket"), data = rows, weights = count, link = "probit")$beta
)
seconds <- numeric(as.integer(arguments[3]))
for (run in seq_along(seconds)) seconds[run] <- system.time(coefficients <- fit())[["elapsed"]]
cat(format(c(median(seconds), coefficients), digits = 15))
