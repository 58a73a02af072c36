// The yardstick for the tool's cold start.
return 0;
