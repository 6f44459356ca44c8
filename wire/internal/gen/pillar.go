package main

import (
	"fmt"
	"strings"
)

var (
	eqAddOns  = []addOn{{"AddOn", "EqOptionalOrderAddOn"}, {"RoutingAddOn", "EqOptionalRoutingStrategyAddOn"}}
	optAddOns = []addOn{{"AddOn", "OptOptionalOrderAddOn"}}
)

var pillar = codec{
	pkg:        "pillar",
	prefixes:   map[string]string{"stream": "", "eq": "Eq", "opt": "Opt", "curb": ""},
	skip:       map[string]bool{"SeqMsg": true, "TradeBustCorrect": true},
	byHand:     []string{"SeqMsg"},
	hasReasons: true,
	wideEnum:   "CrossType",
	docs:       pillarDocs,
	groups: map[string]group{
		"MPVLevelReferenceData":      {"Levels", "MPVLevel", "MaxMPVLevels"},
		"OptNewBulkQuote":            {"Quotes", "OptQuote", "MaxQuotes"},
		"OptNewBulkQuoteWithOrderID": {"Quotes", "OptQuote", "MaxQuotes"},
		"OptBulkQuoteAck":            {"Quotes", "OptQuoteAck", "MaxQuotes"},
		"OptBulkQuoteAckWithOrderID": {"Quotes", "OptQuoteAckWithOrderID", "MaxQuotes"},
		"OptNewComplexSeriesRequest": {"Legs", "OptLeg", "MaxLegs"},
		"OptComplexSeriesRequestAck": {"Legs", "OptLeg", "MaxLegs"},
	},
	addOns: map[string][]addOn{
		"EqNewOrderOrCancelReplace": eqAddOns, "EqOrderAck": eqAddOns,
		"OptNewOrderOrCancelReplace": optAddOns, "OptOrderAck": optAddOns, "OptExecutionReport": optAddOns,
	},
	textTypes: pillarText,
	fileOf:    pillarFile,
	enums:     pillarEnums,
	bitTypes: map[string]string{
		"Reserved": "uint64", "SubIDIndicator": "uint8", "LocateReqd": "uint8", "AttributedQuote": "uint8",
		"InterestType": "uint8", "RetailIndicator": "Bool", "Throttled": "Bool",
	},
}

func pillarText(m *message, f *field) string {
	for _, name := range []string{"MPID", "Username", "Password", "MIC", "MarketMaker", "SubID"} {
		if strings.HasSuffix(f.name, name) {
			return name
		}
	}
	switch {
	case f.name == "NYSESymbol" || f.name == "OCCSymbolRoot":
		return "Symbol"
	case f.name == "UserData" && m.protocol == "eq":
		return "EqUserData"
	case f.name == "UserData":
		return "OptUserData"
	case f.kind == "char":
		return fmt.Sprintf("Char%d", f.size)
	}
	return fmt.Sprintf("ZChar%d", f.size)
}

func pillarFile(m *message) string {
	switch {
	case m.protocol == "stream":
		return "stream"
	case m.protocol == "curb":
		return "inputs"
	case strings.HasPrefix(m.name, "Risk"):
		return "risk"
	case strings.Contains(m.channel, "REF"):
		return "reference"
	case m.protocol == "common":
		return "session"
	case strings.Contains(m.name, "Quote"):
		return "opt_quotes"
	case m.channel == "GT":
		return m.protocol + "_replies"
	}
	return m.protocol + "_requests"
}

var pillarDocs = map[string]string{
	"Login":         "is a client's first message.",
	"LoginResponse": "answers a Login. Unsolicited, it gives the reason for a disconnect.",
	"StreamAvail":   "advertises a stream and its next sequence number, once a second.",
	"Heartbeat":     "is sent by a client once a second.",
	"Open":          "asks to read or write a stream from StartSeq. EndSeq is exclusive, and 0 means no end.",
	"OpenResponse":  "answers an Open.",
	"Close":         "gives up a stream.",
	"CloseResponse": "answers a Close. Unsolicited, it says why the gateway closed the stream.",

	"SessionConfigurationRequest": "changes the session's defaults.",
	"SessionConfigurationAck":     "reports the session's settings. ThrottleWindow is in milliseconds.",
	"SequencedFiller":             "uses up one TG sequence number and gets no reply.",

	"EqNewOrderOrCancelReplace":    "enters an order, or replaces the one named by OrigClOrdID. OrderQty is the total, not the open quantity. It carries one add-on at most: AddOn wins if both are flagged.",
	"OptNewOrderOrCancelReplace":   "enters an order, or replaces the one named by OrigClOrdID. SymbolID is the series index. OrderQty is the total, not the open quantity.",
	"OptionalOrderAddOn":           "holds the rarer fields of an order, and follows it inside its length.",
	"OptionalRoutingStrategyAddOn": "selects a routing strategy, and follows an order inside its length.",
	"OrderCancelRequest":           "cancels the order named by OrigClOrdID.",
	"OrderModifyRequest":           "lowers an order's total quantity and keeps its rank. OrderQty 0 cancels it.",
	"BulkCancelRequest":            "cancels many orders. SymbolID 0 means every symbol, and Side 0 both sides.",
	"BulkCancelRequestBySubID":     "cancels the orders of one sub-identifier.",
	"NewBulkQuote":                 "sets quotes in the series of one underlying. OptBulkQuoteAck answers it.",
	"NewBulkQuoteWithOrderID":      "sets quotes in the series of one underlying. OptBulkQuoteAckWithOrderID answers it.",
	"NewOrderCross":                "enters a pair of orders: a QCC, a CUBE or a customer cross. Add-ons of the two orders are not encoded.",
	"NewComplexSeriesRequest":      "defines a strategy by its legs.",

	"SymbolReferenceData":           "describes a stock.",
	"UnderlyingSymbolReferenceData": "describes the underlying of option series.",
	"SeriesReferenceData":           "describes an option series. SymbolID is its underlying, and MaturityDate is YYYYMMDD.",
	"MPVClassReferenceData":         "names a class of minimum price variations.",
	"MPVLevelReferenceData":         "lists the price bands of a class of minimum price variations.",
	"MPIDConfiguration":             "names a firm that the session may act for.",
	"MMIDConfiguration":             "names a market maker that the session may act for.",
	"MarketMakerAppointment":        "gives a market maker's appointment in an underlying.",

	"OrderAck":                "accepts an order or a replacement, and echoes its add-on.",
	"ModifyCancelAckUROUT":    "reports a modify, a cancel (asked for or not) or the receipt of a bulk cancel. RefClOrdID names the request and OrigClOrdID the order.",
	"OrderPriorityUpdateAck":  "reports that an order was replenished or repriced.",
	"ExecutionReport":         "reports a fill. Both sides of a trade get the same DealID.",
	"ApplicationLayerReject":  "refuses the request named by ClOrdID.",
	"BulkQuoteAck":            "answers an OptNewBulkQuote. It lists only quotes that were rejected or changed, so Count may be 0.",
	"BulkQuoteAckWithOrderID": "answers an OptNewBulkQuoteWithOrderID, and lists every quote.",
	"ComplexSeriesRequestAck": "gives the SymbolID of a strategy.",

	"RiskLimitUpdateRequest": "sets a risk limit. TimeLimit is in microseconds.",
	"RiskActionRequest":      "queries a risk limit, works the kill switch or approves a reinstatement.",
	"RiskControlAck":         "answers a risk request, or with ClOrdID 0 reports a change made elsewhere.",
	"RiskControlAlert":       "reports a breach, a block or a reinstatement.",

	"AwayQuote":     "sets the best bid and offer of the other markets. It is curb's own, for a session with the feed role.",
	"LastSale":      "sets the consolidated last sale. It is curb's own, for a session with the feed role.",
	"TradingAction": "halts, opens or closes a symbol. It is curb's own, for a session with the feed role.",
	"InputAck":      "answers an AwayQuote, LastSale or TradingAction. ReasonOK means that it was applied.",

	"MPVLevel":               "is one price band and its increments.",
	"OptQuote":               "is one side of a quote in one series.",
	"OptQuoteAck":            "is the outcome of one quote. Price is its working price.",
	"OptQuoteAckWithOrderID": "is the outcome of one quote, with the id that the feed shows.",
	"OptLeg":                 "is one leg of a strategy.",

	"EqOrderBits":  "holds the instructions of an equities order.",
	"OptOrderBits": "holds the instructions of an options order. Lo is bits 0 to 63.",
	"QuoteBits":    "holds the side and type of a quote.",
	"FlowBits":     "tells whether a request was throttled.",
}

var pillarEnums = []enum{
	{"StreamStatus", "Status", "is the outcome of a session message.", "0=OK 18=NotLoggedIn 24=InvalidLogin 27=AlreadyLoggedIn 28=HeartbeatTimeout 29=LoginTimeout 33=InvalidMessage 54=NoStreamPermission 81=InvalidVersion 82=OutOfSequence 84=InvalidStream 85=StreamNotOpen 86=InvalidTimestamp 89=DenialOfService 90=WriteRevoked 93=InvalidMultiMessage"},
	{"Access", "Access", "is a mask of rights to a stream.", "1=Read 2=Write 4=ThrottleReject"},
	{"StreamType", "Stream", "is a stream's role: TG to the gateway, GT from it, REF for reference data.", "13=GT 15=TG 27=XDP 33=REF"},
	{"AckType", "Ack", "says what an acknowledgement reports.", "1=NewInterest 2=PriorityNewOrderID 3=PrioritySameOrderID 4=BulkCancel 5=PendingCancel 6=PendingReplace 7=PendingModify 8=Replaced 9=Modified 10=EligibleForCross 11=Canceled 12=DoneForDay 13=BillableCancelAdding 14=BillableCancelRemoving 15=BillableCancelSubDollarAdding 16=BillableCancelSubDollarRemoving 17=GTCRestatement 18=QuoteRejected"},
	{"AckStatus", "AckStatus", "says why a SessionConfigurationAck was sent.", "0=Unsolicited 1=Valid 2=Rejected"},
	{"BOLD", "BOLD", "says what a Broadcast Order Liquidity Delivery exposes.", "0=NoChange 4=OrderInfo 5=Capacity 6=Participant 7=Both 8=Off"},
	{"Bool", "", "is a flag. It keeps a value other than 0 or 1, so that a gateway can refuse it.", "0=No 1=Yes"},
	{"BulkAction", "BulkAction", "selects what an options bulk cancel does.", "0=None 1=SingleLeg 2=Complex 3=Both 4=Block 5=Unblock"},
	{"BulkCancelType", "BulkCancel", "selects what an equities bulk cancel does.", "1=SessionDay 2=SessionAll 3=SessionOpeningDay 4=MPIDOpeningDay 5=MPIDDayDirected 6=MPIDGTC 7=MPIDAuction 8=MPIDDay 9=MPIDDayAndBlock 10=BlockMPID 11=UnblockMPID 12=MPIDDirected 13=MPIDCCO"},
	{"CancelOnDisconnect", "CancelOnDisconnect", "says which orders go when a session loses TG.", "0=Off 1=Day 2=All"},
	{"CancelScope", "CancelScope", "says whether a bulk cancel takes orders or quotes.", "0=Orders 1=Quotes 2=Both"},
	{"CrossSide", "CrossSide", "is an order's part in a cross.", "0=None 1=Exposed 2=Covered"},
	{"CrossType", "Cross", "is the kind of cross in an execution.", "0=None 5=CUBE 7=AONCUBE 10=QCC 11=CustomerToCustomer"},
	{"CustomerOrFirm", "For", "says for whom an options order trades.", "0=None 1=Customer 2=Firm 3=Broker 4=MarketMaker 5=AwayMarketMaker 6=Professional"},
	{"EntityStatus", "Entity", "is the standing of a firm or a session.", "1=Active 2=Inactive 3=Prospect"},
	{"MultilegReportingType", "Multileg", "says whether a fill belongs to a complex order.", "0=None 1=SingleLeg 2=Leg 3=Complex"},
	{"OpenClose", "Position", "says whether an order opens or closes a position.", "0=None 1=Open 2=Close"},
	{"ParticipantType", "Participant", "is the owner's role in an equities fill.", "1=Customer 2=MarketMaker 3=DMM 4=SLP 5=FloorBroker"},
	{"PriorityAckSubscription", "PriorityAcks", "says which priority updates a session gets.", "0=None 1=Replenish 2=ReplenishAndReprice"},
	{"PutOrCall", "", "is an option's right.", "0=Put 1=Call"},
	{"RejectType", "Reject", "is the kind of request that was refused.", "1=Order 2=Modify 3=Cancel 4=EqBulkCancel 5=BulkQuote 6=ManualAction 7=RiskLimitUpdate 8=OptBulkCancel 9=Cross 10=ComplexSeries 11=RiskAction"},
	{"RoutingStrategy", "Strategy", "is an equities routing strategy.", "1=MidpointPing 2=RetailPriceImprovement 3=RetailMidpointPing"},
	{"SelfTradeType", "SelfTrade", "is a self-trade prevention modifier.", "0=Default 1=None 2=CancelNewest 3=CancelOldest 4=CancelBoth 5=Decrement"},
	{"Side", "Side", "is the side of an order or quote.", "0=None 1=Buy 2=Sell 3=SellShort 4=SellShortExempt 5=Cross 6=CrossShort 7=CrossShortExempt"},
	{"SymbolEligibility", "Eligible", "says which symbols a session may trade.", "1=All 2=TestOnly"},
	{"ThrottlePreference", "Throttle", "says what happens to messages over the rate limit.", "0=Queue 1=Reject"},
	{"UnderlyingType", "Underlying", "is the kind of security under an option.", "A=ADR C=Common D=Debenture E=ETF F=Foreign H=ADS I=Unit L=IndexLinkedNote M=Misc N=Bond O=Ordinary P=Preferred R=Right S=BeneficiaryInterest T=StructuredNote U=ClosedEndFund W=Warrant X=Index Z=Option"},
	{"UserSessionType", "Session", "is the kind of user behind a session.", "1=Customer 2=ServiceBureau 3=DMM 4=OptionsMarketMaker 12=RiskAdmin"},
	{"RiskUserType", "RiskUser", "is the kind of firm that owns a risk control.", "E=EnteringFirm C=ClearingFirm O=MarketMaker"},
	{"RiskControlType", "RiskControl", "is the kind of a risk limit.", "0=None 1=MaxOrderQty 2=MaxOrderNotional 3=CreditExecuted 4=CreditOpen 5=CreditOpenAndExecuted 6=DuplicativeOrders 8=RollingTransactions 9=RollingVolume 10=RollingPercentage 11=GlobalMitigation 13=RejectMarket 14=RejectMOOAndMOC 17=RejectEarly 18=RejectLate 19=RestrictedSymbol 20=RejectSellShort 21=RejectSellShortExempt 22=MaxPercentOfADV 23=EqPriceProtection 24=EqEarlyLateMultiplier 25=EqClosingMultiplier 26=OptPriceProtection 27=ComplexPriceProtection 28=RequireLocateBroker 29=OrderRate 30=RejectISOIOC 31=RejectISODay"},
	{"RiskActionType", "RiskAction", "is what a risk request does.", "0=None 1=Query 2=Block 3=Unblock 4=CancelAuction 5=CancelNonAuction 6=CancelGTC 7=ApproveReinstatement 8=Reinstated 9=AddSymbol 10=RemoveSymbol"},
	{"RiskAckType", "RiskAck", "says whether a RiskControlAck answers a request.", "0=Solicited 1=Unsolicited"},
	{"BreachAction", "Breach", "is what follows a breach of a risk limit.", "0=None 1=Notify 2=CancelAndBlock 3=Block"},
	{"IOCAttribution", "IOCAttribution", "says whether IOC orders count towards a rolling limit.", "0=None 1=Include 2=Exclude"},
	{"BlockedByBreach", "BlockedBy", "says what blocks a risk entity.", "0=Nothing 1=Limit 2=Arbitrage 3=IntrinsicValue"},
	{"ThresholdBreachLevel", "Threshold", "says how much of a limit is used.", "0=None 1=Over50 2=Over75 3=Over90 4=Over100"},
	{"Action", "Action", "is what a TradingAction does.", "1=Halt 2=Open 3=Close"},

	{"OrdType", "OrdType", "is an order's type.", "1=Market 2=Limit 3=InsideLimit 4=Pegged 5=Stop 6=StopLimit 9=AutoMatch"},
	{"TimeInForce", "TIF", "is how long an order lives. TIFGTC on equities is an extension of curb's.", "1=Day 2=IOC 3=AtTheOpening 4=OnClose 5=GTX 6=GTC 7=FOK"},
	{"ExecInst", "Exec", "is an execution instruction. ExecNonDisplayed on options is an extension of curb's.", "0=None 3=Tracking 4=ISO 5=PrimaryPeg 6=MarketPeg 7=MPL 8=NonDisplayed 9=TradeAtISO 10=LastSalePeg 13=AON"},
	{"ExtendedExecInst", "Extended", "is a further execution instruction. ExtendedALONonTaking on equities is an extension of curb's, for ALO and RALO.", "0=None 1=ALO 3=NoRouteToIOI 5=RetailType1 6=RetailType2 7=RetailProvider 8=ImbalanceOffset 9=DiscretionaryPeg 10=NonDisplayedPrimaryPeg 13=ALONonTaking 14=IDO 17=COA"},
	{"RoutingInst", "Routing", "says whether and where an order routes.", "0=None 1=NonRoutable 2=Routable 3=PrimaryOnly 4=DirectedRoutable 5=PrimaryUntil945 6=PrimaryAfter355 7=PrimaryEarlyAndLate 8=MinimumFill 9=ComplexBookOnly 10=ToATS"},
	{"CancelInsteadOfReprice", "Reprice", "says when an order is cancelled rather than repriced.", "0=Default 1=CancelForLULD 2=CancelUnlessNBBO 3=Cancel 4=Once 5=CancelUnlessNBBOOrAny 6=CancelUnlessNBBOOrOnce 15=PNPBlind*"},
	{"ProactiveIfLocked", "Proactive", "says what an order does when it is locked.", "0=No 1=Route 2=NonDisplayRemove"},
	{"TradingSessionID", "Trading", "names the sessions in which an order may trade.", "1=Early 2=Core 3=Late 4=EarlyCore 5=CoreLate 6=AllDay"},
	{"OrderCapacity", "Capacity", "is the capacity in which a firm trades.", "0=None 1=Agency 2=Principal 3=RisklessPrincipal 4=ErrorAccount"},
	{"SpecialOrdType", "Special", "marks crosses and other special orders.", "0=None 4=QCT 5=CUBE 7=AONCUBE 9=Cabinet 10=QCC 11=CustomerToCustomer"},
	{"SecurityType", "Security", "tells single-leg options orders from complex ones.", "0=None 1=SingleLeg 2=Complex"},
	{"MMQuoteType", "Quote", "is the type of a market maker's quote.", "0=Standard 1=Repricing 2=ALO 4=RepricingALO 7=MMLO*"},
}
