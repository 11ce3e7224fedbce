(* Corners of the syntax and the library, and when a parameter's pattern is read. *)

type counter = { mutable count : int; step : int }

let plus { count; _ } more = count + more
let times [| first; _ |] = function 0 -> 0 | factor -> first * factor [@@warning "-8"]
let after (lazy value) = fun ~by -> value + by

let () =
  let counter = { count = 1; step = 2 } and pair = [| 3; 4 |] in
  let early = plus counter and scaled = times pair and later = after (lazy (print_string "forced "; 5)) in
  counter.count <- 100;
  pair.(0) <- 100;
  print_string "applied ";
  Printf.printf "%d %d %d %d\n" (early 1) (plus counter counter.step) (scaled 2) (later ~by:1)

type shade = [ `Dark | `Light ]
type + !'a box = Box of 'a
type _ paint = Ink : [< shade > `Dark ] paint

module rec Even : sig val holds : int -> bool end = struct let holds n = n = 0 || not (Even.holds (n - 1)) end
and _ : sig end = struct let () = print_endline "nameless" end

class type named = let open List in object method name : string end

let () =
  Printf.printf "%b %.*f %b\n" (Even.holds 4) (-2) 1.23456 (Float.is_infinite neg_infinity);
  Scanf.sscanf "0x1.8p1 0x1p0 \"a\\\n   b\"" "%h %F %S" (Printf.printf "%g %g %s\n");
  let buffer = Buffer.create 0 in
  Buffer.add_utf_16be_uchar buffer (Uchar.of_int 0x1F42B);
  Format.bprintf buffer "@[%d@ %s@]" 1 "two";
  Printf.printf "%S\n" (Buffer.contents buffer);
  print_endline (Filename.quote_command "sort" ~stdout:"o" ~stderr:"o" [ "-k 1" ]);
  match Bytes.extend Bytes.empty min_int min_int with _ -> () | exception Invalid_argument name -> print_endline name

module Keyed = Set.Make (struct type t = int * int let compare (a, _) (b, _) = compare a b end)

let () =
  Random.init 7;
  for size = 0 to 40 do
    let pairs = List.init size (fun i -> (Random.int (1 + (size / 2)), i)) and trail = Buffer.create 0 in
    let note (_, i) = Printf.bprintf trail "%d," i in
    let order a b = note a; note b; compare (fst a) (fst b) in
    List.iter note (List.sort order pairs);
    List.iter note (List.sort_uniq order pairs);
    ignore (Keyed.for_all (fun pair -> note pair; true) (Keyed.of_list pairs));
    Printf.printf "%x " (Hashtbl.hash (Buffer.contents trail))
  done;
  let _, line, start, stop = __POS__ in
  Printf.printf "\n%b %b %d %d %d\n" (Array.sub [| 1 |] 1 0 == [||]) (Array.make 0 1 == [||]) line start stop

let () = Printf.printf "%{a %S, %5.2f%% %*Lx %b%}\n" "%s %g %d%Ld%B"
