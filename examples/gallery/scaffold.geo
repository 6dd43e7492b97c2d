// A slab of tissue, 2 mm long and 0.3 mm thick, fed through its upper face. Millimetres.
SetFactory("OpenCASCADE");
Mesh.MeshSizeMax = 0.04;
Rectangle(1) = {0, 0, 0, 2, 0.3};
Physical Surface("tissue") = {1}; Physical Curve("membrane") = {3};
