(* A lock that does not exclude: testing and setting its flag are two steps. *)

let is_mended = Array.length Sys.argv > 1
let is_held = Atomic.make false
let inside = Atomic.make 0

let rec lock () =
  let has_it =
    if is_mended then Atomic.compare_and_set is_held false true
    else (not (Atomic.get is_held)) && (Atomic.set is_held true; true)
  in
  if not has_it then lock ()

let work () =
  for _ = 1 to 3 do
    lock ();
    assert (Atomic.fetch_and_add inside 1 = 0);
    Atomic.decr inside;
    Atomic.set is_held false
  done

let () = List.iter Domain.join [ Domain.spawn work; Domain.spawn work ]
