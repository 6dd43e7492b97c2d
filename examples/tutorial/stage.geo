// A warming stage for a microscope, in centimetres.
SetFactory("OpenCASCADE");
Mesh.MeshSizeMax = 0.25;

Point(1) = {-6, -3, 0}; Point(2) = {3.5, -3, 0}; Point(3) = {3.5, 3, 0}; Point(4) = {-6, 3, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Circle(5) = {0, 0, 0, 1.2};
Circle(6) = {0, 0, 0, 2.5};
Circle(7) = {-4.5, -1.5, 0, 0.5};
Circle(8) = {-4.5, 1.5, 0, 0.5};
Curve Loop(1) = {1:4};
Curve Loop(2) = {5}; Curve Loop(3) = {6}; Curve Loop(4) = {7}; Curve Loop(5) = {8};
Plane Surface(1) = {2};
Plane Surface(2) = {3, 2};
Plane Surface(3) = {1, 3, 4, 5};

Physical Surface("window") = {1};
Physical Surface("heater") = {2};
Physical Surface("plate") = {3};
Physical Curve("bolts") = {7, 8};
