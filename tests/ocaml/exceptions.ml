(* Raising, catching and printing exceptions, and those that the library raises. *)
exception Plain
exception Carry of int * string
exception Fields of { code : int }
exception Alias = Plain
module M = struct exception Inner of float end
let attempt f = try ignore (f ()); print_endline "nothing" with e -> print_endline (Printexc.to_string e)
let () = (try raise Alias with Plain -> print_endline "alias"); try raise (Fields { code = 3 }) with Fields { code } -> print_int code
let () = try (try raise (Carry (1, "a")) with Plain -> ()) with Carry (n, s) when n = 1 -> print_endline s
let () = try raise (M.Inner 1.5) with M.Inner f -> print_float f
let first_negative l =
  let exception Found of int in
  try List.iter (fun n -> if n < 0 then raise_notrace (Found n)) l; 0 with Found n -> n
let () = print_int (first_negative [ 1; -2; -3 ]); print_newline ()
let make () = let exception Own in ((fun () -> raise Own), fun f -> try f () with Own -> "mine")
let () = let throw, catch = make () and other, _ = make () in print_endline (catch throw); print_endline (try catch other with _ -> "other")
let () = let n = ref 0 in (try while true do incr n; if !n = 5 then raise Exit done with Exit -> ()); print_int !n
let rec depth n = if n = 0 then raise Plain else try 1 + depth (n - 1) with Not_found -> 0
let () = try ignore (depth 1000) with Plain -> print_endline " unwound"
let () = List.iter attempt
  [ (fun () -> 1 / 0); (fun () -> 1 mod 0); (fun () -> [| 1 |].(1)); (fun () -> Char.code "a".[-1]); (fun () -> List.hd []);
    (fun () -> List.length (List.tl [])); (fun () -> List.nth [ 1 ] 3); (fun () -> List.nth [ 1 ] (-1)); (fun () -> List.assoc 1 []);
    (fun () -> int_of_string "x"); (fun () -> truncate (float_of_string "")); (fun () -> Option.get None); (fun () -> raise Exit);
    (fun () -> String.length (String.sub "abc" 2 5)); (fun () -> Array.length (Array.make (-1) 0)); (fun () -> Char.code (Char.chr 300));
    (fun () -> compare succ pred); (fun () -> Queue.pop (Queue.create ())); (fun () -> Stack.pop (Stack.create ()));
    (fun () -> List.length (List.combine [ 1 ] [])); (fun () -> List.length (List.map2 ( + ) [ 1 ] [])); (fun () -> String.index "a" 'b');
    (fun () -> failwith "with \"quotes\""); (fun () -> invalid_arg "bad"); (fun () -> Array.length (Array.sub [| 1 |] 1 1));
    (fun () -> input_byte (open_in "/no/such/file")); (fun () -> Random.int 0); (fun () -> List.length (List.init (-1) succ));
    (fun () -> raise End_of_file); (fun () -> raise Stack_overflow); (fun () -> Result.get_ok (Error 1)); (fun () -> raise Plain);
    (fun () -> raise (Carry (4, "x"))); (fun () -> raise (M.Inner 2.)); (fun () -> Bytes.length (Bytes.create (-1))) ]
let () = Printexc.register_printer (function Plain -> Some "plain!" | _ -> None); attempt (fun () -> raise Plain)
let () = let l = lazy (print_string "once "; failwith "lazy") in attempt (fun () -> Lazy.force l); attempt (fun () -> Lazy.force l)
let () = Printf.printf "%b %b\n" (Carry (1, "a") = Carry (1, "a")) (Plain = Exit)
let () = at_exit (fun () -> print_endline "at exit"); print_string "leaving "; exit 0
