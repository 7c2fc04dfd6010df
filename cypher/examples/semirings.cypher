// The semirings that the service knows.
CALL semipath.semirings() YIELD name, summary, parameters
RETURN name, summary, keys(parameters) AS parameters
