let ramp_up work = (work (), ())
let ramp_down () = ()
