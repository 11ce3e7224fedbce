(* A first rewind: run it to the end, then step backwards through the calls. *)

let rec gcd a b =
  if b = 0 then a
  else gcd b (a mod b)

let simplify (top, bottom) =
  let divisor = gcd top bottom in
  (top / divisor, bottom / divisor)

let () =
  let top, bottom = simplify (1071, 462) in
  Printf.printf "1071/462 = %d/%d\n" top bottom
