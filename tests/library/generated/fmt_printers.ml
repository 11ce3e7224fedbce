(* Combines Fmt's printers at random, and prints with them in narrow margins, with styles and without. *)
open Dice

let prose () = text [ "one"; "three"; " "; " "; "\n"; "\t"; "\r"; "é"; "\""; "long-long-word" ]
let real () = pick [ 0.; 1.; -2.5; 0.0005; 12345.678; 1e21; 1234567.891; 0.1; nan; infinity ]
let separator () = maybe Fmt.[ cut; sp; comma; semi; nop; sps 2; any "|" ]

let style () =
  pick [ `None; `Bold; `Faint; `Italic; `Underline; `Reverse; `Red; `Fg `Blue; `Fg (`Hi `Cyan);
         `Bg `Green; `Bg (`Hi `White); `Black; `Magenta ]

let leaf () : unit Fmt.t =
  let open Fmt in
  let number = below 2000 - 1000 in
  let places = below 8 in
  match below 12 with
  | 0 -> const (pick [ int; uint; using Int32.of_int int32; using Int32.of_int uint32 ]) number
  | 1 -> const (pick [ int64; uint64; using Int64.to_nativeint unativeint ]) (Int64.of_int number)
  | 2 -> let x = real () in const (pick [ float; float_dfrac places; float_dsig places ]) x
  | 3 -> const (pair bool char) (number > 0, 'x')
  | 4 -> const Dump.uchar (Uchar.of_int (abs number))
  | 5 -> pick [ const exn Not_found; const exn_backtrace (Exit, Printexc.get_raw_backtrace ()) ]
  | 6 -> if_utf_8 (any "→") (any "->")
  | 7 -> const (truncated ~max:places) (prose ())
  | _ -> let whole = prose () in const (pick [ string; Dump.string; words; Fmt.text; lines ]) whole

let rec printer depth : unit Fmt.t =
  if depth = 0 then leaf ()
  else
    let sep = separator () in
    let indent = maybe [ 0; 2; 5 ] in
    let parts = several (below 4) (fun () -> printer (depth - 1)) in
    let inner = printer (depth - 1) in
    let items = List.to_seq parts in
    let table = Hashtbl.of_seq (List.to_seq (List.mapi (fun at part -> (at, part)) parts)) in
    let itself out print = print out () in
    let open Fmt in
    let fields field = List.map (fun part -> field "label" id part) parts in
    pick
      [ box ?indent inner; hbox inner; vbox ?indent inner; hvbox ?indent inner; hovbox ?indent inner;
        parens inner; brackets inner; braces inner; quote ?mark:(maybe [ "«" ]) inner;
        concat ?sep parts; inner ++ sp ++ inner; styled (style ()) inner; styled (style ()) inner;
        const (list ?sep itself) parts; const (array ?sep itself) (Array.of_seq items);
        const (seq ?sep itself) items; const (queue ?sep itself) (Queue.of_seq items);
        const (stack ?sep itself) (Stack.of_seq items); const (hashtbl ?sep (pair int itself)) table;
        const (option ?none:sep inner) (maybe [ () ]); const (pair ?sep inner inner) ((), ());
        record ?sep (fields (fun name -> field ?sep name));
        Dump.record (fields (fun name -> Dump.field name));
        const (Dump.list itself) parts; const (Dump.array itself) (Array.of_seq items);
        const (Dump.seq itself) items; const (Dump.queue itself) (Queue.of_seq items);
        const (Dump.stack itself) (Stack.of_seq items); const (Dump.hashtbl int itself) table;
        const (Dump.option inner) (maybe [ () ]); const (Dump.pair inner inner) ((), ());
        const (Dump.result ~ok:inner ~error:inner) (pick [ Ok (); Error () ]);
        (fun out () -> string out (str_like out "%a" inner ()));
        of_to_string (to_to_string inner) ]

let () =
  repeat @@ fun () ->
  let written = Buffer.create 80 in
  let out = Fmt.with_buffer written in
  Format.pp_set_margin out (pick [ 12; 30; 78 ]);
  Option.iter (Fmt.set_style_renderer out) (maybe [ `Ansi_tty ]);
  Option.iter (Fmt.set_utf_8 out) (maybe [ false ]);
  Fmt.pf out "%a%a" (printer (below 4)) () Fmt.flush ();
  Printf.printf "%S\n" (Buffer.contents written)
