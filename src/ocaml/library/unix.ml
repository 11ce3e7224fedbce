(* Only the clock, which is what single-file programs load Unix for. *)

let gettimeofday () = float_of_int (_system "wall_time" 0 0) /. 1e6
let time () = floor (gettimeofday ())
