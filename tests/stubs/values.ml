type shape = Dot | Circle of float | Box of int * string
type person = { mutable name : string; is_known : bool; initial : char option }
type counter
exception Code of int
exception Plain

external add : int -> int -> int = "add" [@@noalloc]
external same : 'a -> 'a = "same"
external shout : string -> string = "shout"
external scale : (float[@unboxed]) -> (int[@untagged]) -> (float[@unboxed]) = "scale_byte" "scale"
external widen : int32 -> int64 = "widen_byte" "widen" [@@unboxed]
external next_native : nativeint -> nativeint = "next_native"
external cube_root : float -> float = "no_bytecode" "cbrt" [@@unboxed] [@@noalloc]
external sum7 : int -> int -> int -> int -> int -> int -> int -> int = "sum7_byte" "sum7"
external count_up : int -> int list = "count_up"
external length : 'a list -> int = "length"
external shape : int -> shape = "shape"
external person : string -> person = "person"
external colour : [ `Red | `Green ] -> [ `Red | `Green ] = "colour"
external reverse_floats : float array -> unit = "reverse_floats"
external rename_first : 'a -> unit = "rename_first"
external stamp : bytes -> int -> unit = "stamp"
external double_all : (float, _, _) Bigarray.Array1.t -> unit = "double_all"
external squares : int -> (int32, Bigarray.int32_elt, Bigarray.c_layout) Bigarray.Array1.t = "squares"
external counter : int -> counter = "counter"
external bump : counter -> int = "bump"
external complain : int -> unit = "complain"
external twice : ('a -> 'a) -> 'a -> 'a = "twice"
external apply2 : (int -> string -> string) -> int -> string -> string = "apply2"
external survives : (unit -> unit) -> bool = "survives"
external greet : string -> string = "greet"
external remember : (int -> int) -> unit = "remember"
external recall : int -> int = "recall"
external say : string -> unit = "say"
external write_to : Unix.file_descr -> string -> int = "write_to"
external open_for_reading : string -> Unix.file_descr = "open_for_reading"
external variable : string -> string = "variable"
external leave : int -> unit = "leave"

let show format = Printf.printf (format ^^ "\n%!")

let () =
  show "%d %d %s" (add 2 3) (List.hd (List.map (add max_int) [ -1 ])) (shout "quiet");
  show "%g %Ld %nd %g" (scale 1.5 (-4)) (widen (-1l)) (next_native 7n) (cube_root 27.);
  show "%d %d" (sum7 1 2 3 4 5 6 7) (List.fold_left ( + ) 0 (count_up 2000));
  show "%d" (length (List.init 2000 string_of_int));
  let named = function Dot -> "dot" | Circle r -> string_of_float r | Box (n, s) -> s ^ string_of_int n in
  show "%s %b" (String.concat " " (List.map (fun n -> named (shape n)) [ 0; 1; 2 ])) (shape 2 = Box (2, "lid"));
  let ada = person "Ada" in
  show "%s %b %c %b" ada.name ada.is_known (Option.get ada.initial) (same ada == ada);
  rename_first ada;
  let cell = ref "first" and names = [| "a"; "b" |] in
  rename_first cell;
  rename_first names;
  show "%s %s %s" ada.name !cell names.(0);
  show "%s %b" (match colour `Red with `Green -> "green" | `Red -> "red") (colour `Green = `Red);
  show "%b %c %b %b" (same true) (same 'c') (same None = None) (same (Some [ 1.5 ]) = Some [ 1.5 ]);
  let rec ring = 1 :: 2 :: ring in
  show "%b" (same ring == ring);
  let floats = [| 1.; 2.; 3. |] and bytes = Bytes.of_string "abc" in
  reverse_floats floats;
  stamp bytes 1;
  show "%g %g %s" floats.(0) floats.(2) (Bytes.to_string bytes);
  let big = Bigarray.(Array1.of_array float64 c_layout [| 1.; 2.; 3.; 4. |]) in
  double_all (Bigarray.Array1.sub big 1 2);
  double_all big;
  show "%g %g %g %ld" big.{0} big.{2} big.{3} (squares 5).{4}

let () =
  let one = counter 1 and two = counter 2 in
  show "%d %b" (compare one two) (same one == one);
  ignore (bump one);
  show "%b %b" (one = two) (one == two);
  show "%d" (bump one);
  Callback.register_exception "Code" (Code 0);
  Callback.register_exception "Plain" Plain;
  for which = 0 to 5 do
    try complain which with
    | Code code -> show "code %d" code
    | Plain -> show "plain"
    | Unix.Unix_error (ENOENT, name, _) -> show "no file in %s" name
    | failure -> show "%s" (Printexc.to_string failure)
  done

let () =
  show "%d %s" (twice (fun n -> add n n) 3) (twice (fun text -> text ^ "!") "hey");
  show "%d" (twice (twice succ) 0);
  show "%s" (apply2 (fun count text -> String.sub text 0 count) 2 "abc");
  show "%b %b" (survives ignore) (survives (fun () -> raise Exit));
  (try ignore (twice (fun n -> raise (Code n)) 7) with Code n -> show "through C: %d" n);
  Callback.register "greeting" (fun name -> "hello " ^ name);
  show "%s" (greet "there");
  let total = ref 0 in
  remember (fun n -> total := !total + n; !total);
  ignore (recall 2);
  show "%d" (recall 3);
  say "printed by C";
  let reader, writer = Unix.pipe () in
  ignore (write_to writer "through a pipe\n");
  Unix.close writer;
  let input = Unix.in_channel_of_descr reader in
  show "%s" (input_line input);
  show "%b" (try ignore (input_char input); false with End_of_file -> true);
  show "%s" (input_line (Unix.in_channel_of_descr (open_for_reading "values.ml")));
  Unix.putenv "WORD" "set by OCaml";
  show "%s" (variable "WORD");
  Gc.finalise ignore (ref 0);
  Gc.full_major ();
  leave 3
