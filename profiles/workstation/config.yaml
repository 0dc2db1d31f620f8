# All cores of one machine. Set mem_mb to the memory that gridpipe may use.
cores: all
resources:
  mem_mb: 12000
keep-going: true
