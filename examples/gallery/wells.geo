// An aquifer of 2 km by 1.5 km with a river on its west side and a pit of 200 m by 200 m. Metres.
Point(1) = {0, 0, 0, 170}; Point(2) = {2000, 0, 0, 170}; Point(3) = {2000, 1500, 0, 170}; Point(4) = {0, 1500, 0, 170};
Point(5) = {900, 650, 0, 40}; Point(6) = {1100, 650, 0, 40}; Point(7) = {1100, 850, 0, 40}; Point(8) = {900, 850, 0, 40};
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Line(5 + i) = {5 + i, 5 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4}; Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2}; Plane Surface(2) = {2};
Physical Surface("sand") = {1}; Physical Surface("pit") = {2}; Physical Curve("river") = {4};
