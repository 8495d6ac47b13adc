OPENQASM 3.0;
include "stdgates.inc";
gate fourier a0, a1, a2 {
  h a2;
  cp(0.7853981633974483) a0, a2;
  cp(1.5707963267948966) a1, a2;
  h a1;
  cp(1.5707963267948966) a0, a1;
  h a0;
}
gate momentum_phase a0, a1, a2 {
  p(0.4934802200544679) a0;
  p(0.12337005501361697) a1;
  p(0.030842513753404244) a2;
  cp(-0.4934802200544679) a0, a1;
  cp(-0.24674011002723395) a0, a2;
  cp(0.12337005501361697) a1, a2;
}
gate fourier_dg a0, a1, a2 {
  h a0;
  cp(-1.5707963267948966) a0, a1;
  h a1;
  cp(-1.5707963267948966) a1, a2;
  cp(-0.7853981633974483) a0, a2;
  h a2;
}
gate kinetic_axis a0, a1, a2 {
  fourier a0, a1, a2;
  momentum_phase a0, a1, a2;
  fourier_dg a0, a1, a2;
}
qubit[6] q;
kinetic_axis q[0], q[1], q[2];
kinetic_axis q[3], q[4], q[5];
