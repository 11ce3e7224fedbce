(* Each operation that machine code has a way of its own for, on the operands at its edges. *)
let digest = ref 0
let note text = digest := Hashtbl.hash (!digest, text)
let report name = Printf.printf "%s %d\n" name !digest
let attempt show f = note (try show (f ()) with error -> Printexc.to_string error)
let pairs values f = List.iter (fun a -> List.iter (fun b -> f a b) values) values

let relations a b =
  List.iter (fun holds -> note (string_of_bool holds))
    [ a < b; a <= b; a = b; a <> b; a > b; a >= b ];
  note (string_of_int (compare a b))

let integers = [ 0; 1; -1; 2; -2; 7; -7; 255; 256; 1 lsl 31; -(1 lsl 31); max_int; min_int ]
let () =
  pairs integers (fun a b ->
      let count = b land 31 in
      List.iter (attempt string_of_int)
        [ (fun () -> a + b); (fun () -> a - b); (fun () -> a * b); (fun () -> a / b);
          (fun () -> a mod b); (fun () -> a land b); (fun () -> a lor b); (fun () -> a lxor b);
          (fun () -> a lsl count); (fun () -> a lsr count); (fun () -> a asr count);
          (fun () -> abs a); (fun () -> a / 7); (fun () -> a mod 7); (fun () -> a / 1024);
          (fun () -> a mod 2); (fun () -> a / 1); (fun () -> a / -3); (fun () -> a mod max_int);
          (fun () -> Char.code (Char.unsafe_chr (a land 255))) ];
      relations a b;
      note (string_of_bool (a == b)));
  report "integers"

let floats = [ 0.; -0.; 1.; -1.5; 1e-38; 1e-39; 3e38; 7e38; 1e300; 5e-324; infinity; nan ]
let () =
  let cells = Array.make 40 0. in
  pairs floats (fun a b ->
      cells.(3) <- a;
      cells.(35) <- a *. b;
      List.iter (attempt (fun x -> if x <> x then "nan" else Printf.sprintf "%h" x))
        [ (fun () -> a +. b); (fun () -> a -. b); (fun () -> (a *. b) +. a);
          (fun () -> (a /. b) *. 2.); (fun () -> -.a); (fun () -> abs_float a);
          (fun () -> sqrt a); (fun () -> cells.(3)); (fun () -> cells.(35) +. cells.(3)) ];
      if abs_float a < 1e9 then note (string_of_float (float_of_int (int_of_float a)));
      relations a b);
  report "floats"

let () =
  pairs [ 0L; 1L; -1L; 31L; 0x7fff_ffffL; 0x8000_0000L; Int64.max_int; Int64.min_int ] (fun a b ->
      let count = Int64.to_int b land 31 and x = Int64.to_int32 a and y = Int64.to_int32 b in
      List.iter (fun n -> note (Int64.to_string n))
        Int64.[ add a b; sub a b; mul a b; logand a b; logor a b; logxor a b; shift_left a count;
                shift_right a count; shift_right_logical a count; of_int (to_int a); of_int32 x ];
      List.iter (fun n -> note (Int32.to_string n))
        Int32.[ add x y; sub x y; mul x y; logand x y; logor x y; logxor x y; shift_left x count;
                shift_right x count; shift_right_logical x count; of_int (Int64.to_int a) ];
      relations a b);
  report "wide integers"

type shape = Dot | Line | Circle of int | Box of int * int | Named of { mutable name : string }
let describe = function
  | Circle r -> r | Box (w, h) -> w * h | Named n -> String.length n.name | Dot -> -1 | Line -> -2

let () =
  let shapes = [ Dot; Line; Circle 1; Box (2, 3); Named { name = "n" }; Circle !digest ] in
  pairs shapes (fun a b ->
      note (string_of_int (describe a));
      List.iter (fun holds -> note (string_of_bool holds)) [ a == b; a = Dot; a == Line ];
      relations a b);
  pairs [ 'a'; 'z'; '\000'; '\255' ] relations;
  pairs [ ""; "a"; "abcdefgh"; "abcdefgi"; String.make 8 'a' ] relations;
  report "variants"

let () =
  let check initial values show =
    let cells = Array.make 300 initial in
    List.iter
      (fun index ->
         List.iter
           (fun value ->
              attempt show (fun () -> cells.(index) <- value; cells.(index));
              attempt show (fun () -> cells.(index + 1)))
           values)
      [ 0; 31; 32; 63; 64; 255; 256; 299; 300; -1; 1 lsl 32; 0; 299 ]
  in
  check 0 [ 1; 1; -5; (1 lsl 30) - 1; 1 lsl 30; 0 ] string_of_int;
  check false [ true; true; false; true ] string_of_bool;
  check 'a' [ 'b'; 'b'; '\255' ] (String.make 1);
  check None [ Some "x"; None ] (Option.value ~default:"none");
  let bytes = Bytes.make 300 'x' and text = "seven 7" ^ "eight  8" in
  for index = -1 to 301 do
    attempt (String.make 1) (fun () -> Bytes.set bytes index 'y'; Bytes.get bytes (index + 1));
    attempt (String.make 1) (fun () -> text.[index])
  done;
  report "elements"

type counter = { mutable count : int; step : int }
type point = { x : int; y : int; z : int }
let rec rotate n a b c d = if n = 0 then a - b + (c * d) else rotate (n - 1) b c a d
let rec swap n a b = if n = 0 then a - b else 1 + swap (n - 1) b a

let () =
  let kept = { count = 0; step = 2 } in
  for i = 200 downto 1 do
    let fresh = { count = i; step = i } and p = { x = i; y = 2; z = 3 } in
    kept.count <- kept.count + fresh.count + kept.step;
    let rec even n = n = 0 || odd (n - i + i - 1) and odd n = n <> 0 && even (n - 1) in
    let add = ( + ) i and labelled ?(by = 1) ~n () = n * by in
    List.iter (fun n -> note (string_of_int n))
      [ rotate i 1 2 3 4; swap i 5 6; { p with y = i }.y; add kept.count; labelled ~n:i ();
        labelled ~by:3 ~n:i (); Bool.to_int (even 7);
        (try if i mod 3 = 0 then raise Exit else i with Not_found -> 0 | Exit -> -i) ]
  done;
  report "calls"
