// A ball and a rod in the unit cube. Set the size of the cells with -clmax.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Sphere(2) = {0.35, 0.4, 0.45, 0.22};
Cylinder(3) = {0.75, 0.7, 0, 0, 0, 1, 0.12};
BooleanFragments{ Volume{1}; Delete; }{ Volume{2, 3}; Delete; }
rest() = Volume{:};
rest() -= {2, 3};
Physical Volume("metal", 1) = {2, 3};
Physical Volume("resin", 2) = {rest()};
