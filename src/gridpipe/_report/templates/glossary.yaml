# Each term `is` its meaning. `written` is a pattern for the words that stand for it, if not just its name.
# A pattern may have no capturing group.
Arena: {is: "The enclosure in which a session was recorded. It is an open field, a linear track or a place to rest.", written: "(?!)"}
Autocorrelogram: {is: "The correlation of a rate map with a shifted copy of itself, for every shift. A grid cell's has six peaks around its centre."}
Band: {is: "A strip along one axis of the grid in which phases crowd together. The test for bands looks along each of the three axes.", written: "bands"}
Border score: {is: "A number from -1 to 1 that is high if a unit fires along a wall and close to it (Solstad et al. 2008)."}
Bootstrap: {is: "A way to estimate an error, by repeating a measurement on random resamples of the data.", written: "bootstrap(?:ped)?"}
Cell: {is: "One neuron. gridpipe says cell where it counts each neuron once, even if the neuron appears as several units.", written: "distinct cells?"}
Co-activity: {is: "The correlation between the spike counts of two cells in short bins of time. It needs no tracking, so it can be measured in sleep."}
Coherence: {is: "In a comparison, a number from 0 to 1 that says how well a module's cells moved as one. For a single unit, the smoothness of its rate map."}
Control: {is: "A further test that asks whether something other than the brain's layout of phases could have caused a result, such as the choice of cells."}
Correlation length: {is: "The distance over which the cells of a module stay in step, although their lattices differ slightly."}
Cross-correlogram: {is: "A histogram of the time from the spikes of one unit to those of another. Two parts of one neuron never fire within about 2 ms of each other."}
CV: {is: "The coefficient of variation, which is the standard deviation divided by the mean.", written: "(?-i:CV)"}
Decoy: {is: "A module's lattice, turned by 20 to 40 degrees. No cell belongs to it, so the scores on it show what a unit can reach by chance."}
Diffusion: {is: "The squared distance that a module's pattern wanders in one second."}
Duplicate: {is: "A unit that is the same neuron as another unit, because the sorter split it or because it was recorded on several days."}
Ellipticity: {is: "How stretched a lattice is. It is the long axis of the ellipse through the six nearest fields divided by the short axis, and is 1 for a perfect grid."}
Envelope: {is: "The range of a curve in simulations of chance. A pointwise band holds 95 % of them at each distance alone. A global envelope holds 95 % of whole curves, so only leaving that is significant.", written: "(?:global (?:rank )?)?envelope|pointwise"}
Epoch: {is: "An interval of time that you have labelled in the table of epochs, such as darkness or REM sleep."}
False discovery rate: {is: "The share of the accepted units that are expected to be there by mistake. A unit's own rate, q, is the strictest at which it would still be accepted."}
Field: {is: "A place in the arena where a unit fires much more than elsewhere.", written: "firing fields?"}
Field shuffle: {is: "A copy of a unit's map with the same fields at random places. It asks whether the fields lie more regularly than chance (Barry and Burgess 2017)."}
Gap-randomised control: {is: "A made-up response on a track, with the unit's number of fields at random places. A slice should fit the real response better than these.", written: "gap-randomised(?: controls?)?|random fields"}
Gap-shuffled control: {is: "A made-up response on a track, with the unit's own gaps between fields in a random order.", written: "gap-shuffled(?: controls?)?"}
Grid cell: {is: "A neuron whose fields form a triangular lattice. By default, gridpipe calls a unit a grid cell if its gridness beats 95 % of its time shifts."}
Gridness: {is: "A score of six-fold symmetry in the autocorrelogram, from -2 to 2. Clear grid cells score above about 0.3.", written: "gridness"}
J-test: {is: "A second test of uniform phases. It uses the distance from each phase to its nearest neighbour, and J is below 1 for clusters.", written: "J-test|J function"}
Jump: {is: "A sudden move of a module's whole pattern, by a fifth of the scale or more, that then lasts.", written: "(?<!Tracking )jumps?"}
k-means: {is: "A method that divides points into a given number of groups, each around its own centre.", written: "k-means"}
L function: {is: "A curve that counts the pairs of phases within each distance r. L(r) equals r for uniform phases, and is larger if they cluster."}
L-test: {is: "The test of whether a module's phases are uniform. Its statistic is the largest gap between the L function and r (Wennberg 2015)."}
Lag: {is: "A shift in time, or in an autocorrelogram a shift in space."}
Lattice: {is: "The regular pattern of points on which a grid cell's fields lie. It has a scale, an orientation and an ellipticity."}
Mean shift: {is: "A method that finds groups of similar lattices without being told how many there are. gridpipe uses it as a check on the modules."}
Member: {is: "A unit that belongs to a module. By default it must match the module's lattice better than units match the decoys. This test is separate from that of gridness."}
Member score: {is: "A number from 0 to 1 that says how well a unit's map matches a module's lattice, at the best phase."}
Module: {is: "A group of grid cells in one animal that share a scale and an orientation. Modules are numbered from the smallest scale up."}
"Null": {is: "What chance alone would give. A test compares the data with many simulations of its null. In a table, null means that a value is missing.", written: "nulls?"}
Open field: {is: "An arena in which the animal can run freely in two dimensions.", written: "open[- ]field"}
Orientation: {is: "The mean direction of a lattice's three axes. A grid looks the same after a turn of 60 degrees, so it is given from -30 to 30 degrees."}
p-value: {is: "How often chance alone would give a result at least as strong as this one. A value of 0.05 or less is called significant.", written: "p-values?"}
Pair correlation: {is: "A curve, g(r), that counts the pairs of phases at each distance r. It is 1 for uniform phases, and higher where pairs crowd."}
Per-spike score: {is: "A number from 0 to 1 that says how well the spikes around one spike form a hexagon. A unit's mean is called psi (Weber and Sprekeler 2019).", written: "per-spike scores?|psi"}
Period: {is: "The distance between neighbouring fields of a lattice. It is the word for the scale on tracks and in coverage theory."}
Phase: {is: "Where a cell's fields lie, relative to the other cells of its module. It is the place of the field nearest the arena's centre."}
Pooled verdict: {is: "One verdict on the phases of many modules. It adds up each module's evidence, and never mixes their phases.", written: "pooled (?:verdict|test)"}
Power: {is: "The chance that a test finds an effect which is really there. With low power, finding nothing means little.", written: "power"}
Rate map: {is: "A picture of a unit's mean firing rate at each place in the arena."}
Relative phase: {is: "The difference between the phases of two cells."}
Rival turn: {is: "Turns that differ by 60 degrees give the same lattice, but move the phases differently. The rival is the turn that fits the phases second best."}
Scale: {is: "The distance between neighbouring fields of a grid, also called its spacing. For a stretched lattice it is the geometric mean of the two semi-axes of its ellipse."}
SD: {is: "The standard deviation, a measure of how widely values spread.", written: "(?-i:SD)"}
Selection: {is: "The choice of which units count. If cells of some phases are missed more often than others, the rest can seem to cluster.", written: "selection"}
Shank: {is: "One prong of a silicon probe."}
Shear: {is: "A distortion that slides a pattern sideways, more so the further it lies from a wall."}
Silhouette: {is: "A number up to 1 that says how well separated some groups of points are."}
Slice: {is: "A straight line through a two-dimensional lattice. A grid cell on a track may fire as if it ran along such a line (Yoon et al. 2016)."}
Spatial information: {is: "How much one spike tells about the animal's place, in bits (Skaggs et al. 1996)."}
Spectrum: {is: "The strength of each wave in a map or a curve. A grid has three strong waves."}
Stability: {is: "The correlation between a unit's rate maps of the first and the second half of a session.", written: "stability"}
Stacked rate: {is: "The mean of the rate maps of a module's cells, each divided by its own mean. It is flat if their phases are uniform."}
Structure factor: {is: "A measure of how unevenly phases lie along the grid's axes. It is about 1 for uniform phases, and larger for a cluster."}
Table of units: {is: "A file of your own in which you exclude, include or move single units. The gallery writes it for you."}
Template: {is: "The ideal firing pattern of a module, with a Gaussian field on each point of its mean lattice."}
Tetrode: {is: "A bundle of four wires that records the neurons around its tip."}
Three-peakiness: {is: "The share of a track response's spectrum that lies in its three largest peaks, relative to that of an ideal slice.", written: "(?:three-)?peakiness"}
Time shift: {is: "A copy of a unit whose spikes are all moved in time, with those past the end put at the start. It keeps their rhythm and breaks their tie to place.", written: "(?:time|circular) shifts?"}
Torus: {is: "The surface of a doughnut. Phases wrap around in two directions, so they lie on a torus.", written: "torus"}
Uniform: {is: "Spread at random, with the same chance everywhere in the unit cell.", written: "uniform(?:ly|ity)?"}
Unit: {is: "One train of spikes from the spike sorter. It is usually one neuron, but can be a part of one or a mixture of several.", written: "(?!)"}
Unit cell: {is: "One tile of a lattice, which holds every possible phase once. gridpipe uses the Voronoi cell, the hexagon of places that are nearer to one field than to any other.", written: "unit cells?|Voronoi cells?"}
Verdict: {is: "gridpipe's conclusion on a module's phases. It rests on the L-test of the distinct cells, on the controls and on the power."}
Wander: {is: "A slow straying of a module's whole pattern during a session."}
Warp: {is: "A bending of a module's pattern that differs from place to place in the arena, and stays the same through the session.", written: "warp(?:ed)?"}
